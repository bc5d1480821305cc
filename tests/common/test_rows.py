import uuid

import pytest
from django.core.exceptions import ObjectDoesNotExist
from django.forms import model_to_dict

from apps.common.rows import row_find, row_get, row_insert, row_update
from apps.outbox.models import Job

pytestmark = pytest.mark.django_db


def test_every_kind_of_value_agrees_with_the_orm_in_both_directions():
    job = row_insert(Job(name="it's", arguments={"é": [1, None]}, lease=uuid.uuid4()))
    assert model_to_dict(Job.objects.get(pk=job.pk)) == model_to_dict(job)

    job.attempts, job.name = 3, "unsaved"
    row_update(job, "attempts")

    found = row_get(Job, id=job.pk, finished_at=None, is_locked=True)
    assert model_to_dict(found) == model_to_dict(Job.objects.get()) == model_to_dict(job) | {"name": "it's"}


@pytest.mark.parametrize("missing", [0, 2**63, 10**30])
def test_an_id_that_no_row_has_finds_nothing(missing):
    assert row_find(Job, id=missing) is None
    with pytest.raises(ObjectDoesNotExist):
        row_get(Job, id=missing)
