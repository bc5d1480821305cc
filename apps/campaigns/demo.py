"""A few weeks of campaigns, made through the same services as real ones."""

import random
from datetime import datetime, timedelta

from apps.access.roles import Role
from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.backoffice.interface import Demo
from apps.campaigns.models import Campaign, MembershipType, Method, Site, Student
from apps.campaigns.selectors.shoppers import Shopper
from apps.campaigns.services import campaigns, carts, memberships, sites, voiding
from apps.campaigns.services.generation import codes_generate
from apps.campaigns.services.students import student_create

FIRST_NAMES = ["Camille", "Hugo", "Ines", "Lucas", "Manon", "Nour", "Jules", "Sarah", "Yanis", "Zoe"]
LAST_NAMES = ["Bernard", "Diallo", "Faure", "Garcia", "Lambert", "Moreau", "Nguyen"]


def seed_demo(demo: Demo) -> None:
    manager, finance, operations = (
        Actor.staff(demo.staff[role]) for role in (Role.CAMPAIGN_MANAGER, Role.FINANCE, Role.OPERATIONS)
    )
    standard = MembershipType.objects.get(slug=MembershipType.DEFAULT_SLUG)
    start = demo.now - timedelta(days=30)
    with audit.dated(start):
        sites.site_create(name="Student website", actor=operations)

    @audit.dated(start)
    def campaign(client_code: str, name: str, count: int, days_left: int) -> Campaign:
        last_day = demo.now.date() + timedelta(days=days_left)
        created = campaigns.campaign_create(
            client_code=client_code,
            name=name,
            count=count,
            valid_until=last_day,
            membership_type=standard,
            actor=manager,
        )
        codes_generate(campaign_id=created.pk, progress=lambda done, total: None)
        return created

    festival = campaign("CROUS", "Festival", 40, days_left=45)
    welcome = campaign("YOOT", "Rentrée", 200, days_left=120)
    for model in (Site, Campaign):
        model.objects.update(created_at=start)
    unused = {source: list(source.codes.values_list("text", flat=True)) for source in (festival, welcome)}
    chance = random.Random(1)
    names = [(first, last) for first in FIRST_NAMES for last in LAST_NAMES]
    chance.shuffle(names)
    hours_ago = sorted((chance.triangular(1, 28 * 24, 240) for _name in names), reverse=True)
    for number, ((first, last), hours) in enumerate(zip(names, hours_ago, strict=True)):
        email, at = f"{first}.{last}@example.org", demo.now - timedelta(hours=hours)
        joined = at - timedelta(minutes=5)
        with audit.dated(joined):
            student = student_create(email=email, first_name=first, last_name=last, actor=operations)
        Student.objects.filter(pk=student.pk).update(created_at=joined)
        if number % 10 == 9:
            memberships.membership_sell(
                email=email, membership_type=standard, method=Method.CASH, reason="", actor=finance, now=at
            )
        else:
            _use_code(student, unused[festival if number % 4 == 0 else welcome].pop(), at)

    voiding.codes_void(
        campaign=welcome, typed_codes=unused[welcome][:5], reason="Misprinted sheet", actor=manager
    )
    campaigns.campaign_set_paused(campaign=festival, is_paused=True, reason="Event postponed", actor=manager)


def _use_code(student: Student, typed: str, at: datetime) -> None:
    shopper = Shopper(visit=None, student=student)
    cart = carts.cart_create(shopper=shopper)
    with audit.dated(at):
        carts.code_activate(shopper=shopper, cart_id=cart.pk, typed=typed, now=at)
    carts.cart_checkout(shopper=shopper, cart_id=cart.pk, now=at)
