"""Which pick stands for an onset, where scpolar has put the direction of another author's pick on a companion."""

from collections.abc import Callable

from scmodules.model import Pick
from scmodules.processors.base import RecentByID


class Companions:
    """A companion stands in for its original. If it is rejected the original serves; if that is, neither does.

    The outcome does not depend on the order in which the two and their rejections come.
    """

    def __init__(self, in_use: Callable[[str], Pick | None]) -> None:
        """`in_use` looks up the picks that the locator holds."""
        self._in_use = in_use
        self._unused: RecentByID[Pick] = RecentByID()
        self._companion_ids: RecentByID[set[str]] = RecentByID()
        """By the original's ID. Rejected companions are taken out."""

    def known(self, pick_id: str) -> Pick | None:
        return self._in_use(pick_id) or self._unused.get(pick_id)

    def add(self, pick: Pick) -> list[tuple[Pick, bool]]:
        """Take a pick or a new version of one. Return the picks that this affects, and whether to use each."""
        if pick.original_id:
            companion_ids = self._companion_ids.setdefault(pick.original_id, set())
            if pick.rejected:
                companion_ids.discard(pick.id)
            else:
                companion_ids.add(pick.id)
            related_ids = [pick.original_id]
        else:
            related_ids = sorted(self._companion_ids.get(pick.id, ()))
        self._unused[pick.id] = pick
        verdicts = []
        for each in (pick, *filter(None, map(self.known, related_ids))):
            usable = self._is_usable(each)
            if usable:
                self._unused.pop(each.id, None)
            else:
                self._unused[each.id] = each
            verdicts.append((each, usable))
        return verdicts

    def _is_usable(self, pick: Pick) -> bool:
        if pick.rejected:
            return False
        if pick.original_id:
            original = self._unused.get(pick.original_id)
            return not (original and original.rejected)
        return not self._companion_ids.get(pick.id)
