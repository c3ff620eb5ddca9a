"""Present: what do we tell a policymaker?"""

from pages.widgets.shell import screen
from sae_core.i18n import _

screen(_("Present"), _("What do we tell a policymaker?"))
