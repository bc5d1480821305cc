"""JWTs from the operator's identity provider. They give the `user` level of one domain, and nothing else."""

from typing import Any

import jwt
from django.conf import settings
from django.utils.crypto import salted_hmac

from apps.access.principals import Level, Principal
from apps.access.signing_keys import signing_key
from apps.audit.actors import Actor
from apps.common.text import is_storable

LONGEST_SUBJECT = 255


def claims_our_issuer(secret: str) -> bool:
    """Whether it says it is from our provider. That decides who judges it, never whether it is valid."""
    if not settings.JWT_ISSUER:
        return False
    try:
        return jwt.decode(secret, options={"verify_signature": False}).get("iss") == settings.JWT_ISSUER
    except (jwt.PyJWTError, ValueError, RecursionError):
        return False


def jwt_principal(secret: str, *, domain: str) -> Principal | None:
    """None for a token that must be refused. Raises Unavailable if the provider's keys cannot be had."""
    if domain not in settings.JWT_AUDIENCES or not claims_our_issuer(secret):
        return None
    claims = _verified_claims(secret, audience=settings.JWT_AUDIENCES[domain])
    if claims is None or _is_for_several_domains(claims):
        return None
    subject = _as_id(claims.get(settings.JWT_SUBJECT_CLAIMS[domain]))
    if not subject:
        return None
    scope = f"{domain}:{Level.USER}"
    return Principal(
        # As for a user token, so that a retry with either kind meets the same idempotency key.
        caller=f"{scope}/{subject}",
        scopes=frozenset({scope}),
        actor=Actor("subject", _for_the_trail(_as_id(claims.get("sub")) or subject)),
        subject=subject,
        site="identity-provider",
    )


def _verified_claims(secret: str, *, audience: str) -> dict[str, Any] | None:
    try:
        header = jwt.get_unverified_header(secret)
        if header.get("alg") != settings.JWT_ALGORITHM:
            return None
        key = settings.JWT_SECRET or signing_key(header.get("kid"))
        if key is None:
            return None
        return jwt.decode(
            secret,
            key,
            algorithms=[settings.JWT_ALGORITHM],
            audience=audience,
            issuer=settings.JWT_ISSUER,
            # Some providers number their subjects, and a clock slightly ahead of ours is no fault.
            options={"require": ["exp", "iss", "aud"], "verify_sub": False, "verify_iat": False},
        )
    except (jwt.PyJWTError, TypeError, OverflowError):
        return None


def _is_for_several_domains(claims: dict[str, Any]) -> bool:
    """Such a token would make advertiser 42 driver 42 as well."""
    audiences = claims["aud"]
    return (
        isinstance(audiences, list) and len(set(settings.JWT_AUDIENCES.values()).intersection(audiences)) > 1
    )


def _as_id(value: Any) -> str:
    text = str(value) if type(value) in (str, int) else ""
    return text if len(text) <= LONGEST_SUBJECT and is_storable(text) and text.strip() else ""


def _for_the_trail(person: str) -> str:
    """The trail cannot be erased, so an e-mail address or phone number goes in as a pseudonym."""
    if "@" in person or person.startswith("+"):
        return salted_hmac("access.identity", person, algorithm="sha256").hexdigest()[:16]
    return person
