from django.contrib.auth.hashers import PBKDF2PasswordHasher


class QuickHasher(PBKDF2PasswordHasher):
    """The production format with one round, so that a live server accepts passwords set by a test."""

    iterations = 1
