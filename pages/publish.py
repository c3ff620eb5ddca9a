"""Publish: tables, report, project file"""

from pages.widgets.shell import screen
from sae_core.i18n import _

screen(_("Publish"), _("Tables, report, project file"))
