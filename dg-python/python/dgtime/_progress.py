"""A progress bar for a terminal or a notebook."""

from typing import Any

from . import _native

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Progress:
    """The progress bar of one call of `solve`. It does nothing unless `is_shown`."""

    def __init__(self, is_shown: bool, records: int | None, item: str) -> None:
        self._item = item
        self._records = records
        self._bar: Any = None
        if is_shown:
            # tqdm takes a while to import, and most runs show nothing.
            from tqdm.auto import tqdm

            self._bar = tqdm(total=1.0, desc="starting", bar_format=_FORMAT, miniters=0)

    def show(self, run: _native.Run, record: int) -> None:
        if self._bar is None:
            return
        time, t_end, activity = run.position()
        prefix = "" if self._records is None else f"{self._item} {record + 1} of {self._records}: "
        state = activity if time is None else f"t = {time:.4g} of {t_end:.4g}"
        self._bar.set_description_str(prefix + state, refresh=False)
        share = 0.0 if time is None or t_end <= 0 else min(time / t_end, 1.0)
        # The bar moves back when `solve` starts again from t = 0 for more accuracy.
        self._bar.n = (record + share) / (self._records or 1)
        self._bar.update(0)

    def close(self, is_complete: bool) -> None:
        if self._bar is None:
            return
        if is_complete:
            self._bar.n = 1.0
            self._bar.set_description_str("done")
        self._bar.close()
