"""Decision: which method do we adopt, and why?"""

from pages.widgets.shell import screen
from sae_core.i18n import _

screen(_("Decision"), _("Which method do we adopt, and why?"))
