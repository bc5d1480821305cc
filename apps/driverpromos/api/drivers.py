"""Routes for the driver's app."""

from django.http import Http404, HttpResponseBase
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from apps.access.api.fields import Text
from apps.access.api.paging import PageQuery, filtered, page, page_of
from apps.access.api.views import Writes, json_response
from apps.access.principals import Level
from apps.access.throttles import counting, wrong_code_limits
from apps.common.rows import row_find
from apps.driverpromos.api.base import DriverPromosView
from apps.driverpromos.api.filters import MineFilter, parameters_of
from apps.driverpromos.api.shapes import DriverPromocodeSerializer, Listed, for_driver
from apps.driverpromos.errors import InvalidCode
from apps.driverpromos.models import Promocode
from apps.driverpromos.selectors import held
from apps.driverpromos.selectors.promocodes import of_driver
from apps.driverpromos.services.activation import promocode_activate
from apps.driverpromos.services.common_codes import promocode_add

PAGE_SIZE: int = PageQuery().fields["limit"].default  # type: ignore[assignment]


class TypedPromocodeSerializer(serializers.Serializer):
    promocode_id = Text()


class MineView(DriverPromosView):
    allow = {"GET": Level.USER, "POST": Level.USER}

    @extend_schema(parameters=parameters_of(MineFilter), responses=page_of(DriverPromocodeSerializer))
    def get(self, request: Request) -> HttpResponseBase:
        """The driver's promocodes, newest first."""
        # Nearly every request asks for the plain list and fits on one page, so it skips filters and the ORM.
        if not request.META.get("QUERY_STRING"):
            newest = held.newest(self.driver, limit=PAGE_SIZE + 1)
            if len(newest) <= PAGE_SIZE:
                return json_response({"items": for_driver(newest), "next": None})
        promocodes = filtered(request, of_driver(self.driver), MineFilter)
        return page(request, promocodes, lambda rows, many: Listed(for_driver(rows)))

    @extend_schema(
        request=TypedPromocodeSerializer,
        responses={200: DriverPromocodeSerializer, 201: DriverPromocodeSerializer},
    )
    def post(self, request: Request) -> HttpResponseBase:
        """Add a common code. 200 if the driver has it already; 409 if its series is used up."""
        typed = self.read_body(TypedPromocodeSerializer)["promocode_id"]
        with counting(InvalidCode, *wrong_code_limits(self.domain, self.principal)):
            promocode, is_new = promocode_add(driver=self.driver, typed=typed, now=timezone.now())
        return json_response(for_driver([promocode])[0], 201 if is_new else 200)


class ActivateView(DriverPromosView):
    allow = {"POST": Level.USER}
    writes = Writes.WITH_LEASE

    @extend_schema(request=None, responses=DriverPromocodeSerializer)
    def post(self, request: Request, id: int) -> HttpResponseBase:
        """Start a promocode. Repeating this changes nothing. After a 503 the promocode is still available."""
        promocode = row_find(Promocode, id=id, is_locked=False, **self.driver.ids)
        if promocode is None:
            raise Http404
        return json_response(for_driver([promocode_activate(promocode=promocode)])[0])
