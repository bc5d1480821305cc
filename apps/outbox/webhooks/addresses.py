"""Keeps webhooks away from internal networks."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx
from django.conf import settings
from django.utils.translation import gettext as _

from apps.common.errors import InvalidInput

_NAT64 = ip_network("64:ff9b::/96")


class AddressRefused(InvalidInput):
    field = "url"


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address):
        # These forms carry an IPv4 address, and reach whatever it names.
        carried = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        if carried := carried or address.ipv4_mapped or address.sixtofour:
            return is_public(carried)
        if address.is_site_local:
            return False
    return address.is_global and not (address.is_multicast or address.is_reserved)


def checked_addresses(url: str) -> list[str]:
    """The IP addresses behind a URL. Connect to these, since a second look-up could answer differently."""
    target = _parsed(url)
    try:
        found = socket.getaddrinfo(target.raw_host.decode(), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise AddressRefused(_("The host %(host)s was not found.") % {"host": target.host}) from None
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    if not settings.WEBHOOKS_ALLOW_INTERNAL and not all(is_public(ip_address(a)) for a in addresses):
        message = _("This is an internal address. To allow it, set %(setting)s.")
        raise AddressRefused(message % {"setting": "COUNTERFOIL_WEBHOOKS_ALLOW_INTERNAL"})
    return addresses


def _parsed(url: str) -> httpx.URL:
    malformed = AddressRefused(_("Give a whole address that starts with https:// or http://."))
    try:
        target = httpx.URL(url)
        if target.scheme not in ("http", "https") or not target.host or not 0 < (target.port or 1) < 2**16:
            raise malformed
    except (httpx.InvalidURL, UnicodeError):
        raise malformed from None
    if target.userinfo:
        raise AddressRefused(_("Leave the user name and password out: the signature identifies the sender."))
    return target
