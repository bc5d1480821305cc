from apps.campaigns.admin import campaigns, cash_book, catalogue, codes, memberships, sites, students

__all__ = ["campaigns", "cash_book", "catalogue", "codes", "memberships", "sites", "students"]
