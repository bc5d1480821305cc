from django.db import models
from django.db.models import Q
from django.utils import timezone

from apps.campaigns.models.campaigns import Code
from apps.campaigns.models.students import Student, Visit


class Cart(models.Model):
    """It belongs to its visit until a student puts a code in it, and to that student from then on."""

    visit = models.ForeignKey(Visit, models.SET_NULL, null=True, related_name="+")
    student = models.ForeignKey(Student, models.PROTECT, null=True, related_name="+")
    locale_code = models.CharField(max_length=20, default="fr_FR")
    created_at = models.DateTimeField(default=timezone.now)
    fulfilled_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = []


class CartItem(models.Model):
    cart = models.ForeignKey(Cart, models.CASCADE, related_name="items")
    code = models.ForeignKey(Code, models.PROTECT, related_name="+")
    held_until = models.DateTimeField()
    # True until checkout, or until another student takes the code once `held_until` has passed.
    is_holding = models.BooleanField(default=True)

    class Meta:
        default_permissions = []
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["code"], condition=Q(is_holding=True), name="code_held_once"),
            models.UniqueConstraint(fields=["cart", "code"], name="code_once_in_a_cart"),
        ]
