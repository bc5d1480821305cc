"""Finds a route without trying every domain's patterns in turn."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.urls import Resolver404, ResolverMatch, URLPattern, URLResolver, get_resolver
from django.urls.resolvers import RoutePattern
from django_stubs_ext import StrOrPromise


class IndexedRoutes(URLResolver):
    """Like `include`, but a path is tried only against the patterns that share its first segment."""

    def __init__(self, patterns: Sequence[URLPattern]) -> None:
        super().__init__(RoutePattern(""), list(patterns))
        groups = defaultdict(list)
        for pattern in patterns:
            segment = str(pattern.pattern).partition("/")[0]
            if "<" in segment or not isinstance(pattern.pattern, RoutePattern):
                raise ImproperlyConfigured(f"The route {pattern.pattern} must start with a fixed segment.")
            groups[segment].append(pattern)
        self._by_segment = {segment: URLResolver(self.pattern, group) for segment, group in groups.items()}

    def resolve(self, path: StrOrPromise) -> ResolverMatch:
        if group := self._by_segment.get(str(path).partition("/")[0]):
            return group.resolve(path)
        raise Resolver404({"path": path})


def all_routes(patterns: Iterable[Any] | None = None, prefix: str = "") -> Iterator[tuple[str, URLPattern]]:
    """Every pattern that the product serves, with its whole route."""
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        route = f"{prefix}{entry.pattern}"
        if isinstance(entry, URLResolver):
            yield from all_routes(entry.url_patterns, route)
        else:
            yield route, entry
