from apps.campaigns.models.campaigns import Campaign, Code, MembershipType, Status
from apps.campaigns.models.carts import Cart, CartItem
from apps.campaigns.models.memberships import CashBookLine, Membership, Method, Redemption
from apps.campaigns.models.students import Site, Student, Visit

__all__ = [
    "Campaign",
    "Cart",
    "CartItem",
    "CashBookLine",
    "Code",
    "Membership",
    "MembershipType",
    "Method",
    "Redemption",
    "Site",
    "Status",
    "Student",
    "Visit",
]
