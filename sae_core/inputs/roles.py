"""The study's table sections: which file, and which of its columns plays which role."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sae_core.i18n import N_, listing
from sae_core.inputs.tables import ReadOptions
from sae_core.problems import InputError


def role(title: str, description: str, *, required: bool = False) -> Any:
    """A key that names a column. The Data screen builds its pickers from these."""
    return Field(
        ... if required else None,
        title=title,
        description=description,
        json_schema_extra={"role": True},
    )


def area_role(*, required: bool = True) -> Any:
    return role(N_("Area"), N_("The code or name of the area."), required=required)


def name_role() -> Any:
    return role(N_("Area name"), N_("The name to show for the area."))


def region_role() -> Any:
    return role(N_("Region"), N_("The larger region that the area borrows strength from."))


def r_indicator_role() -> Any:
    return role(N_("R-indicator"), N_("How representative the area's sample is, from 0 to 1."))


def period_role() -> Any:
    return role(N_("Period"), N_("The year or quarter, if the table has several."))


class TableSection(ReadOptions):
    file: str

    @classmethod
    def roles(cls) -> list[str]:
        """The keys that name a column."""
        fields = cls.model_fields.items()
        return [key for key, field in fields if field.json_schema_extra == {"role": True}]


class EstimatesSection(TableSection):
    """`[reference]`: one row for each published estimate."""

    area: str = area_role()
    name: str | None = name_role()
    indicator: str | None = role(
        N_("Indicator"), N_("What each row measures, if the table has several indicators.")
    )
    period: str | None = period_role()
    estimate: str = role(N_("Estimate"), N_("The survey's direct estimate."), required=True)
    variance: str | None = role(N_("Variance"), N_("The estimate's sampling variance."))
    se: str | None = role(N_("Standard error"), N_("In the same unit as the estimate."))
    cv_percent: str | None = role(
        N_("CV (%)"), N_("The standard error as a percentage of the estimate: 5 means 5%.")
    )
    n: str | None = role(N_("Sample size"), N_("The respondents behind the estimate."))
    percent: bool = False
    unit: Literal["share", "number"] | None = None

    @model_validator(mode="after")
    def _one_measure_of_precision(self) -> Self:
        given = [key for key in ("variance", "se", "cv_percent") if getattr(self, key)]
        if len(given) > 1:
            raise InputError(
                "precision-twice",
                "{file} is given more than one measure of precision ({keys}). Keep one of them.",
                file=self.file,
                keys=listing(given),
            )
        return self


class DirectSection(EstimatesSection):
    """`[direct]`. It can describe its areas too, so that one table is enough."""

    region: str | None = region_role()
    r_indicator: str | None = r_indicator_role()


class AreasSection(TableSection):
    """`[areas]`: one row for each area, and the map. Either may be left out."""

    file: str = ""
    area: str | None = area_role(required=False)
    name: str | None = name_role()
    region: str | None = region_role()
    r_indicator: str | None = r_indicator_role()
    boundaries: str | None = None
    boundary_code: str | None = None
    boundary_name: str | None = None
    boundary_region: str | None = None
    boundary_layer: str | None = None
    boundary_crs: str | None = None

    @model_validator(mode="after")
    def _table_and_roles_together(self) -> Self:
        if self.file and not self.area:
            raise InputError(
                "areas-without-code",
                "Say which column of {file} holds the area (key area in [areas]).",
                file=self.file,
            )
        named = [key for key in self.roles() if getattr(self, key)]
        if named and not self.file:
            raise InputError(
                "areas-without-file",
                "[areas] names columns ({keys}) but no file. Add the key file.",
                keys=listing(named),
            )
        return self


class PopulationSection(TableSection):
    """`[population]`: today's count of units in each area."""

    area: str = area_role()
    count: str = role(
        N_("Population"), N_("The households or people that the indicator counts."), required=True
    )
    period: str | None = period_role()
