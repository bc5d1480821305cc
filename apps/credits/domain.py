from django.utils.translation import gettext_lazy as _

from apps.backoffice.interface import Domain
from apps.credits.services.catalogue import catalogue_install

domain = Domain(title=_("Credits"), menu=[], install=catalogue_install)
