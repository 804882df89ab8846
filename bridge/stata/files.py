"""Files, with Stata's return code for one that is not there."""

from bridge.data.files import Files
from bridge.stata.errors import StataError


class StataFiles(Files):
    def _not_found(self, cause: str, hint: str) -> StataError:
        return StataError(cause, 601, hint=hint)
