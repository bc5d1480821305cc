import json

import pytest
from django.conf import settings

from tests.support.demo import demo_data
from tests.support.processes import counterfoil


@pytest.mark.once
@pytest.mark.django_db(transaction=True)
@demo_data()
def test_each_domain_alone_has_no_dead_link_and_no_trace_of_the_others():
    for domain in settings.DOMAINS:
        script = "from tests.permissions.crawl import crawl; crawl()"
        result = counterfoil("shell", "-v0", "-c", script, COUNTERFOIL_MODULES=domain)
        assert result.returncode == 0, result.stderr
        found = json.loads(result.stdout)

        assert {name: status for name, status in found["pages"].items() if status != 200} == {}
        names = [*found["pages"], *found["api"], *found["beat"]]
        assert {d for d in settings.DOMAINS if any(name.startswith(d) for name in names)} == {domain}
