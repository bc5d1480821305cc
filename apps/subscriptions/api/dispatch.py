"""Routes for the operator's backend: drivers and rides."""

from django.utils import timezone
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import MAX_BATCH, Moment, Text, Whole
from apps.access.principals import Level
from apps.common.errors import InvalidInput
from apps.subscriptions.api import shapes
from apps.subscriptions.api.base import SubscriptionsView, success, success_of
from apps.subscriptions.errors import NoActivePlan
from apps.subscriptions.models import Driver, Method, Vehicle
from apps.subscriptions.services.drivers import driver_save
from apps.subscriptions.services.rides import RideReport, ride_authorize, ride_give_back, rides_record

LONGEST_ID = 255


class SubscriberSerializer(serializers.Serializer):
    name = Text()
    phone = Text(max_length=40)
    vehicleType = serializers.ChoiceField(Vehicle.values)
    payoutMethod = serializers.ChoiceField(
        Method.values, required=False, allow_null=True, help_text="Left out, it is kept; null clears it."
    )


class RideAuthorizationSerializer(serializers.Serializer):
    rideId = Text(max_length=LONGEST_ID)
    driverId = Text(max_length=LONGEST_ID)


class FinishedRideSerializer(RideAuthorizationSerializer):
    earnings = Whole()
    completedAt = Moment()


class DriverView(SubscriptionsView):
    allow = {"PUT": Level.SERVICE}

    @extend_schema(
        request=SubscriberSerializer, responses=success_of("Subscriber", driver=serializers.DictField())
    )
    def put(self, request: Request, driver_id: str) -> Response:
        """Create or update a driver."""
        body = self.read_body(SubscriberSerializer)
        if len(driver_id) > LONGEST_ID or driver_id != driver_id.strip():
            raise InvalidInput("Use at most 255 characters, with no space at either end.", field="driverId")
        driver = driver_save(
            external_id=driver_id,
            name=body["name"],
            phone=body["phone"],
            vehicle_type=body["vehicleType"],
            payout_method=(body["payoutMethod"] or "") if "payoutMethod" in body else None,
            actor=self.actor,
        )
        return success({"driver": shapes.driver(driver)})


class AuthorizeView(SubscriptionsView):
    allow = {"POST": Level.SERVICE}

    @extend_schema(
        request=RideAuthorizationSerializer,
        responses=success_of(
            "RidePlace",
            rideId=serializers.CharField(),
            driverId=serializers.CharField(),
            ridesLeftToday=serializers.IntegerField(allow_null=True),
        ),
    )
    def post(self, request: Request) -> Response:
        """Take one of today's places. 409 with no plan or at the cap. Asking again takes no second place."""
        body = self.read_body(RideAuthorizationSerializer)
        driver = Driver.objects.filter(external_id=body["driverId"]).first()
        if driver is None:
            raise NoActivePlan
        left = ride_authorize(ride_id=body["rideId"], driver=driver, now=timezone.now())
        return success({**body, "ridesLeftToday": left})


class RideView(SubscriptionsView):
    allow = {"DELETE": Level.SERVICE}

    @extend_schema(responses={200: success_of("RideGivenBack")})
    def delete(self, request: Request, ride_id: str) -> Response:
        """Give back the place of a ride that did not happen."""
        ride_give_back(ride_id=ride_id)
        return success(message="Place libérée")


class RidesView(SubscriptionsView):
    allow = {"POST": Level.SERVICE}

    @extend_schema(
        request=PolymorphicProxySerializer(
            "FinishedRides", [FinishedRideSerializer, FinishedRideSerializer(many=True)], None, many=False
        ),
        responses=success_of(
            "RecordedRides", recorded=serializers.IntegerField(), duplicates=serializers.IntegerField()
        ),
    )
    def post(self, request: Request) -> Response:
        """Report one finished ride, or a list. A ride reported again is a duplicate and changes nothing."""
        is_list = isinstance(request.data, list)
        rides = (
            self.read_body(FinishedRideSerializer, many=True, max_length=MAX_BATCH)
            if is_list
            else [self.read_body(FinishedRideSerializer)]
        )
        reports = [
            RideReport(ride["rideId"], ride["driverId"], ride["earnings"], ride["completedAt"])
            for ride in rides
        ]
        try:
            recorded = rides_record(reports=reports, actor=self.actor, now=timezone.now())
        except InvalidInput as error:
            if not is_list:
                error.details = {
                    field.removeprefix("0."): problem for field, problem in error.details.items()
                }
            raise
        return success({"recorded": recorded, "duplicates": len(reports) - recorded})
