"""What drivers read. It is French whatever language staff work in."""

from datetime import date

from apps.subscriptions.models import Award, BonusType, Subscription


def francs(amount: int) -> str:
    # A plain space keeps a text message in the GSM alphabet.
    return f"{amount:,} FCFA".replace(",", " ")


def award_description(award: Award) -> str:
    return award.description or bonus_description(award.type, free_hours=award.free_hours)


def bonus_description(bonus_type: str, *, free_hours: int) -> str:
    if bonus_type == BonusType.FREE_TIME:
        return f"{free_hours}h gratuites pour excellentes performances"
    return "Bonus de performance sur les revenus de la semaine"


def award_sms(award: Award, week: date) -> str:
    is_cash = award.type == BonusType.CASH
    prize = francs(award.amount_minor) if is_cash else f"{award.free_hours}h gratuites"
    if award.is_by_hand:
        return f"Bravo ! Vous recevez un bonus : {prize}."
    return f"Bravo ! {award.rides} courses la semaine du {week:%d/%m}. Votre bonus à venir : {prize}."


def renewal_sms(subscription: Subscription, url: str) -> str:
    offer = f"Renouvelez votre {subscription.plan_name} ({francs(subscription.price_minor)})"
    return f"{offer} : {url}" if url else f"{offer} auprès de notre équipe."


def plan_withdrawn_sms(subscription: Subscription) -> str:
    return f"Votre {subscription.plan_name} se termine et n'est plus proposé. Choisissez un autre forfait."
