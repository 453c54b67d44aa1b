"""How rocks and results show themselves. The code for it is named and not imported, so it costs nothing until used."""

from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from liets.catalogue import resolve

if TYPE_CHECKING:
    import pandas as pd


class PlotOptions(TypedDict, total=False):
    """Each figure takes some of these."""

    label: str
    laboratory: Any
    envelope: Literal["none", "fontainebleau"]


class Shown:
    """What a notebook can show, and Matplotlib can draw."""

    def _repr_html_(self) -> str:
        return str(resolve("liets.notebook.html:as_html")(self))

    def plot(self, ax: Any = None, **options: Unpack[PlotOptions]) -> Any:
        """Draw its figure, as the report has it.

        Parameters
        ----------
        ax
            Matplotlib axes, or a list with one for each panel. Given fewer, it draws the first panels. By default it
            makes a new figure. Results that are drawn in the same axes overlie each other.
        **options
            ``label`` names a result in the legend. For the curves of two fluids, ``laboratory`` is what
            `load_capillary` or `load_relperm` gave, and for elasticity `load_velocities`. For permeability,
            ``envelope="fontainebleau"`` adds that band.

        Returns
        -------
        Axes or numpy.ndarray
            The axes: one, or an array of them.
        """
        return resolve("liets.notebook.plots:plot")(self, ax, **options)


class Result(Shown):
    """What was measured in a rock."""

    def table(self, name: str | None = None) -> "pd.DataFrame":
        """Return its curve, or else its values, as a pandas table with the columns of a study's.

        Parameters
        ----------
        name
            Which table, where it has several: ``"throat_sizes"``, ``"corey"`` or ``"local_thickness"``.
        """
        return resolve("liets.notebook.frames:table")(self, name)  # type: ignore[no-any-return]
