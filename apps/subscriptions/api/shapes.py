"""What the routes answer. The serializers describe the same shapes in the OpenAPI schema."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from rest_framework import serializers

from apps.subscriptions import wording
from apps.subscriptions.models import (
    DAILY,
    Award,
    AwardStatus,
    BonusType,
    Driver,
    Method,
    Payment,
    PaymentStatus,
    Plan,
    Rules,
    Status,
    Subscription,
    Vehicle,
)
from apps.subscriptions.selectors.subscriptions import EXPIRING_SOON, with_usage

COURIER_PLAN_REFUSAL = {
    "allowedPlans": [DAILY],
    "vehicleType": Vehicle.MOTO,
    "weeklyBonus": {"description": "Bonus hebdomadaire disponible", "types": BonusType.values},
}


class PlanTermsSerializer(serializers.Serializer):
    type = serializers.CharField()
    name = serializers.CharField()
    price = serializers.IntegerField()
    currency = serializers.CharField()
    duration = serializers.IntegerField(help_text="In days.")
    features = serializers.ListField(child=serializers.CharField())


class PlanOfferSerializer(PlanTermsSerializer):
    savings = serializers.DictField(child=serializers.IntegerField(), help_text="`amount` and `percentage`.")
    isAvailable = serializers.BooleanField()


class DriverSubscriptionSerializer(PlanTermsSerializer):
    id = serializers.CharField()
    subscriptionId = serializers.CharField()
    plan = PlanTermsSerializer()
    vehicleType = serializers.ChoiceField(Vehicle.values)
    status = serializers.ChoiceField(Status.values)
    startDate = serializers.DateTimeField(allow_null=True)
    endDate = serializers.DateTimeField(allow_null=True)
    cancelledAt = serializers.DateTimeField(allow_null=True)
    isActive = serializers.BooleanField()
    isExpiringSoon = serializers.BooleanField()
    autoRenew = serializers.BooleanField()
    usage = serializers.DictField(
        child=serializers.IntegerField(), help_text="`ridesCompleted`, `totalEarnings` and `bonusEarned`."
    )
    restrictions = serializers.DictField(allow_null=True)


class PlanPaymentSerializer(serializers.Serializer):
    paymentId = serializers.CharField()
    amount = serializers.IntegerField()
    currency = serializers.CharField()
    method = serializers.ChoiceField(Method.values)
    status = serializers.ChoiceField(PaymentStatus.values)
    paymentUrl = serializers.CharField(allow_null=True)
    initiatedAt = serializers.DateTimeField()
    completedAt = serializers.DateTimeField(allow_null=True)


class PastBonusSerializer(serializers.Serializer):
    type = serializers.ChoiceField(BonusType.values)
    amount = serializers.IntegerField()
    date = serializers.DateTimeField()
    description = serializers.CharField()


class GivenBonusSerializer(PastBonusSerializer):
    id = serializers.CharField()
    week = serializers.DateField()
    status = serializers.ChoiceField(AwardStatus.values)


def moment(value: datetime | None) -> str | None:
    return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z") if value else None


def restrictions(vehicle_type: str, *, max_daily_rides: int, rules: Rules) -> dict[str, Any] | None:
    if vehicle_type != Vehicle.MOTO:
        return None
    weekly_bonus = {
        "description": "Bonus hebdomadaire pour livreurs moto",
        "types": BonusType.values,
        "freeSubscription": f"{rules.free_hours}h gratuites",
        "cashBonus": "Virement Orange Money/Wave",
    }
    return {"allowedPlans": [DAILY], "maxDailyRides": max_daily_rides, "weeklyBonus": weekly_bonus}


def plan(row: Plan, daily: Plan) -> dict[str, Any]:
    return {
        **_terms(row.type, row.name, row),
        "savings": {"amount": row.saving(daily), "percentage": row.advertised_saving},
        "isAvailable": row.is_available,
    }


def subscription(row: Subscription) -> dict[str, Any]:
    return subscriptions(Subscription.objects.filter(pk=row.pk))[0]


def subscriptions(rows: QuerySet[Subscription]) -> list[dict[str, Any]]:
    rules, now = Rules.current(), timezone.now()
    return [_subscription(row, rules, now) for row in with_usage(rows.select_related("driver"))]


def subscription_in_brief(row: Subscription, *, now: datetime) -> dict[str, Any]:
    return {"id": row.public_id, "vehicleType": row.driver.vehicle_type, "status": row.status_at(now)}


def purchase(row: Payment) -> dict[str, Any]:
    payment = {
        "paymentId": row.public_id,
        "amount": row.amount_minor,
        "currency": row.currency,
        "method": row.method,
        "status": row.status,
        "paymentUrl": row.link_url or None,
        "initiatedAt": moment(row.initiated_at),
        "completedAt": moment(row.completed_at),
    }
    return {"subscription": subscription(Subscription(pk=row.subscription_id)), "payment": payment}


def bonuses(awards: Iterable[Award]) -> list[dict[str, Any]]:
    return [
        {
            "type": award.type,
            "amount": award.amount_minor,
            "date": moment(award.delivered_at),
            "description": wording.award_description(award),
        }
        for award in awards
    ]


def driver(row: Driver) -> dict[str, Any]:
    return {
        "id": row.external_id,
        "driverId": row.external_id,
        "name": row.name,
        "phone": row.phone,
        "vehicleType": row.vehicle_type,
        "payoutMethod": row.payout_method or None,
    }


def _terms(plan_type: str, name: str, row: Plan | Subscription) -> dict[str, Any]:
    return {
        "type": plan_type,
        "name": name,
        "price": row.price_minor,
        "currency": row.currency,
        "duration": row.days,
        "features": row.features,
    }


def _subscription(row: Any, rules: Rules, now: datetime) -> dict[str, Any]:
    terms, status = _terms(row.plan_type, row.plan_name, row), row.status_at(now)
    is_over = status in (Status.EXPIRED, Status.CANCELLED)
    vehicle_type = row.vehicle_type if is_over else row.driver.vehicle_type
    return {
        "id": row.public_id,
        "subscriptionId": row.public_id,
        "plan": terms,
        **terms,
        "vehicleType": vehicle_type,
        "status": status,
        "startDate": moment(row.starts_at),
        "endDate": moment(row.ends_at),
        "cancelledAt": moment(row.cancelled_at),
        "isActive": status == Status.ACTIVE,
        "isExpiringSoon": status == Status.ACTIVE and row.ends_at <= now + EXPIRING_SOON,
        "autoRenew": row.auto_renew,
        "usage": {
            "ridesCompleted": row.rides_completed,
            "totalEarnings": row.total_earnings,
            "bonusEarned": row.bonus_earned,
        },
        "restrictions": restrictions(vehicle_type, max_daily_rides=row.max_daily_rides, rules=rules),
    }
