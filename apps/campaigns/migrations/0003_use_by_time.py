from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("campaigns", "0002_cash_book_days")]

    operations = [
        migrations.AlterField(model_name="redemption", name="used_at", field=models.DateTimeField()),
        migrations.AddIndex(
            model_name="redemption",
            index=models.Index(
                condition=models.Q(("freed_at", None)), fields=["used_at"], name="use_by_time"
            ),
        ),
    ]
