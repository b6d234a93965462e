"""Response spectra."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _native, _plot, _signals
from ._arguments import Array
from ._signals import Table
from ._waiting import interruptibly

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The default periods, as in `dg spectrum`: fifty in each decade from 0.01 to 10.
_PERIODS = np.geomspace(0.01, 10, 151)


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum:
    """The peaks of oscillators under a record. Only `spectrum` makes these.

    Attributes
    ----------
    periods : ndarray
    damping_ratio : float or ndarray
    sd, psv, psa : ndarray
        For each period the peak displacement, and that times the circular frequency and its square. If a list of ratios
        was given, they have a column for each.
    unit : str or None
        The unit of `psa`, if the record states one and was not scaled. `psv` is in that times s, and `sd` times s².

    Examples
    --------
    >>> dgtime.spectrum(([0, 1, 2], [0, 1, 0]), damping_ratio=[0.02, 0.05])
    <Spectrum of 151 periods from 0.01 to 10, damping ratio [0.02 0.05], largest psa 1.475>
    """

    periods: Array
    damping_ratio: float | Array
    sd: Array
    psv: Array
    psa: Array
    unit: str | None

    def plot(self) -> Figure:
        """Draws the three spectra over the period. It needs Matplotlib.

        Examples
        --------
        >>> len(dgtime.spectrum(([0, 1, 2], [0, 1, 0])).plot().axes)
        3
        """
        quantities = {"displacement": self.sd, "pseudo-velocity": self.psv, "pseudo-acceleration": self.psa}
        if self.unit is not None:
            units = (f"{self.unit} s²", f"{self.unit} s", self.unit)
            quantities = {
                f"{name} ({unit})": values for (name, values), unit in zip(quantities.items(), units)
            }
        return _plot.spectra(self.periods, np.ravel(self.damping_ratio).tolist(), quantities)

    def __repr__(self) -> str:
        periods = _arguments.counted(len(self.periods), "period")
        peak = f"{self.psa.max():.4g} {self.unit or ''}".strip()
        return (
            f"<Spectrum of {periods} from {self.periods.min():g} to {self.periods.max():g}, "
            f"damping ratio {self.damping_ratio}, largest psa {peak}>"
        )


def spectrum(
    record: Table | tuple[ArrayLike, ArrayLike],
    periods: ArrayLike | None = None,
    *,
    damping_ratio: ArrayLike = 0.05,
    motion_scale: float | None = None,
    accuracy: float = 1e-8,
) -> Spectrum:
    """The response spectrum of an acceleration that is linear between its samples.

    The peaks are found between the samples too, and in the free vibration after the last.

    Parameters
    ----------
    record : Table or (t, values)
        For a floor spectrum, ``(r.t, r.a[:, k])`` of a run with ``absolute=True``.
    periods : array_like, optional
        By default 151 from 0.01 to 10. A period of 0 gives the record's peak.
    damping_ratio : float or array_like, default 0.05
    motion_scale : float, optional
        A factor for the record. Without it the results are in its units: for g, `sd` is in g s².
    accuracy : float, default 1e-8
        The relative error that each value may have, up to 1e-2. A larger one is quicker.

    Returns
    -------
    Spectrum

    Examples
    --------
    A sudden load takes an undamped oscillator twice as far as a static one:

    >>> dgtime.spectrum(([0, 10], [1, 1]), [0.5, 1], damping_ratio=0).psa.round(6)
    array([2., 2.])
    """
    table = _signals.table(record, "record")
    if table.interpolation != "linear":
        raise ValueError(
            "`record` is a cubic table, but a spectrum joins samples by lines: sample the spline more finely"
        )
    unit = table.unit if motion_scale is None else None
    scale = 1.0 if motion_scale is None else _arguments.number(motion_scale, "motion_scale")
    _signals.check_record(table, "record", "acceleration", scale)
    chosen = _arguments.number_list(_PERIODS if periods is None else periods, "periods")
    ratios = _arguments.number_list(damping_ratio, "damping_ratio")
    if len(chosen) == 0 or len(ratios) == 0:
        raise ValueError("`periods` and `damping_ratio` must not be empty")
    allowed = _arguments.positive(accuracy, "accuracy")
    per_ratio = [
        interruptibly(partial(_native.spectrum, table, scale, ratio, chosen.tolist(), allowed))
        for ratio in ratios.tolist()
    ]
    if np.ndim(damping_ratio) == 0:
        sd, psv, psa = np.transpose(per_ratio[0])
        return Spectrum(periods=chosen, damping_ratio=ratios.item(), sd=sd, psv=psv, psa=psa, unit=unit)
    sd, psv, psa = np.transpose(per_ratio)
    return Spectrum(periods=chosen, damping_ratio=ratios, sd=sd, psv=psv, psa=psa, unit=unit)
