from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.campaigns.errors import EmailTaken
from apps.campaigns.models import Student
from apps.campaigns.selectors.shoppers import student_by_email
from apps.common.errors import Conflict, InvalidInput


def student_create(
    *, email: str, actor: Actor, first_name: str = "", last_name: str = "", ine: str = "", password: str = ""
) -> Student:
    """Raises EmailTaken even if that student has no password: knowing an address proves nothing."""
    values = student_details(email=email, first_name=first_name, last_name=last_name, ine=ine)
    values["password"] = password and make_password(password)
    try:
        return audit.create(Student, values, actor=actor, private=Student.PERSONAL_FIELDS)
    except Conflict:
        raise EmailTaken from None


def student_get_or_create(*, email: str, actor: Actor) -> Student:
    try:
        return student_by_email(email) or student_create(email=email, actor=actor)
    except EmailTaken:
        return Student.objects.get(email=email.strip().lower())


def student_update(
    *, student: Student, email: str, first_name: str, last_name: str, ine: str, actor: Actor
) -> Student:
    values = student_details(email=email, first_name=first_name, last_name=last_name, ine=ine)
    try:
        return audit.update(student, values, actor=actor, private=Student.PERSONAL_FIELDS)
    except Conflict:
        raise EmailTaken from None


def student_details(
    *, email: str, first_name: str = "", last_name: str = "", ine: str = ""
) -> dict[str, str]:
    email = email.strip().lower()
    try:
        Student._meta.get_field("email").clean(email, None)
    except ValidationError:
        raise InvalidInput(_("A student is known by a valid e-mail address."), field="email") from None
    return {"email": email, "first_name": first_name, "last_name": last_name, "ine": ine.upper()}
