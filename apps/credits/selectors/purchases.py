from apps.credits.models import Payment, Purchase, ReversalKind


def money_back_minor(payment: Payment) -> int:
    """What refunds and disputes currently hold of a payment."""
    reversals = list(payment.reversals.all())
    refunds = [reversal for reversal in reversals if reversal.kind == ReversalKind.REFUND]
    standing = sum(refund.amount_minor for refund in refunds if not refund.is_undone)
    # The charge's running total covers refunds not yet heard of, but may count some that failed since.
    reported = payment.reported_refunded_minor - sum(r.amount_minor for r in refunds if r.is_undone)
    disputed = sum(r.amount_minor for r in reversals if r.kind == ReversalKind.DISPUTE and not r.is_undone)
    return max(standing, reported) + disputed


def credits_due_back(purchase: Purchase) -> int:
    """The purchase's credits in proportion to the money that went back, rounded half up once."""
    if not (purchase.payment and purchase.credits and purchase.amount_minor):
        return 0
    back = min(money_back_minor(purchase.payment), purchase.amount_minor)
    return (2 * purchase.credits * back + purchase.amount_minor) // (2 * purchase.amount_minor)
