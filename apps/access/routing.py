"""Finds a route without trying every domain's patterns in turn."""

from collections import defaultdict
from collections.abc import Sequence

from django.core.exceptions import ImproperlyConfigured
from django.urls import Resolver404, ResolverMatch, URLPattern, URLResolver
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
