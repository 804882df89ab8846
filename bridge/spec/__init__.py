"""What to estimate, and the Result. This package imports nothing else of ours.

A Spec is a frozen dataclass that states every convention. Its docstring is the contract that
both engines implement, each in its own way.
"""
