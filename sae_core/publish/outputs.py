"""Every published file, by its ending."""

from collections.abc import Callable

from sae_core.i18n import _
from sae_core.publish.csv import estimates_csv
from sae_core.publish.edition import Edition
from sae_core.publish.geopackage import geopackage_bytes
from sae_core.publish.report import report_bytes
from sae_core.publish.workbook import workbook_bytes


def csv_of(edition: Edition) -> bytes:
    return estimates_csv(edition.estimates)


def notes_of(edition: Edition) -> bytes:
    """To go with the CSV file, which has no room for words."""
    columns = _(
        "Shares are fractions from 0 to 1. An empty cell means no value, never zero. The column "
        "“release” reads “flagged” or “suppressed” where the quality rules touch a value."
    )
    notes = edition.notes() | {_("Columns"): [columns]}
    parts = ("\n".join([heading, *lines]) for heading, lines in notes.items())
    return ("\n\n".join([edition.title, *parts]) + "\n").encode()


WRITERS: dict[str, Callable[[Edition], bytes]] = {
    ".html": report_bytes,
    ".xlsx": workbook_bytes,
    ".csv": csv_of,
    ".gpkg": geopackage_bytes,
}
