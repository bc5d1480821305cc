from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.backoffice.files.survey import Options
from apps.backoffice.models import Import
from apps.common.tabular.dates import DAY_FIRST, MONTH_FIRST
from apps.common.tabular.encodings import CYRILLIC, WESTERN
from apps.common.tabular.numbers import COMMA, POINT

_FROM_FILE = ("", _("Work it out from the file"))


class ReadingForm(forms.Form):
    date_order = forms.ChoiceField(
        label=_("Date order"),
        required=False,
        choices=[
            _FROM_FILE,
            (DAY_FIRST, _("Day first: 01/03/2026 is 1 March")),
            (MONTH_FIRST, _("Month first: 01/03/2026 is 3 January")),
        ],
    )
    decimal_mark = forms.ChoiceField(
        label=_("Decimal mark"),
        required=False,
        choices=[
            _FROM_FILE,
            (POINT, _("Point: 1,234 is more than a thousand")),
            (COMMA, _("Comma: 1.234 is more than a thousand")),
        ],
    )
    encoding = forms.ChoiceField(
        label=_("Encoding"),
        required=False,
        choices=[
            _FROM_FILE,
            ("utf-8", "UTF-8"),
            ("utf-16", "UTF-16"),
            (WESTERN, _("Windows-1252 (English, French, Spanish)")),
            (CYRILLIC, _("Windows-1251 (Russian)")),
        ],
    )

    @property
    def options(self) -> Options:
        return Options(**{name: self.cleaned_data[name] for name in ReadingForm.base_fields})


class UploadForm(ReadingForm):
    file = forms.FileField(
        label=_("File"),
        help_text=_("CSV or XLSX, up to 100 MB. Nothing changes until you confirm the preview."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx"}),
    )
    field_order = ["file"]


class ReadAgainForm(ReadingForm):
    takes_row = True

    def __init__(self, *arguments: Any, row: Import, **options: Any) -> None:
        super().__init__(*arguments, **options | {"initial": row.options})

    def asking(self, option: str) -> "ReadAgainForm | None":
        """This form with one option shown, and the earlier choices riding along."""
        for name, field in self.fields.items():
            if name != option:
                field.widget = forms.HiddenInput()
        return self if option in self.fields else None


class ConfirmForm(forms.Form):
    round = forms.IntegerField(widget=forms.HiddenInput)


class ExportForm(forms.Form):
    format = forms.ChoiceField(
        label=_("Format"),
        choices=[("xlsx", _("Excel workbook (XLSX)")), ("csv", "CSV")],
        help_text=_("The file holds the rows that match the list's filters and search. Exports are audited."),
    )
