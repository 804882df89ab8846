"""A stand-in for StataCorp's pystata: `from bridge.pystata import config, stata`.

Commands run on the native engine, in one session that lasts as long as the process.
"""

from bridge.pystata import config, stata

__all__ = ["config", "stata"]
