Feature: A student turns a printed code into a membership

  Background:
    Given the time is 2026-10-01T10:00:00Z
    And the printed code "TEST-CODE-56FE78" is valid until 2026-10-25 in Europe/Paris

  Scenario: A code gives a free membership
    When Ana types "TEST-CODE-56FE78"
    Then the code is accepted
    And Ana has 0 memberships
    When Ana checks out
    Then Ana has 1 membership
    And the cash book shows 0.00 collected and 9.00 waived

  Scenario: Spelling does not matter, and a code works once
    When Ana types " test code 56fe78 "
    Then the code is accepted
    When Ben types " test code 56fe78 "
    Then the code is refused
    When Ana checks out
    And Ben types "TEST-CODE-56FE78"
    Then the code is refused

  Scenario: An invented code is refused
    When Ana types "TEST-CODE-56FE79"
    Then the code is refused

  Scenario: A code left in a cart goes to someone else after 30 minutes
    When Ana types "TEST-CODE-56FE78"
    And the time is 2026-10-01T10:10:00Z
    And Ben types "TEST-CODE-56FE78"
    Then the code is refused
    When the time is 2026-10-01T10:31:00Z
    And Ben types "TEST-CODE-56FE78"
    Then the code is accepted
    When Ana checks out
    Then the checkout is refused
    And Ana has 0 memberships
    And Ana's cart is empty

  Scenario: A slow student keeps a code that nobody else wanted
    When Ana types "TEST-CODE-56FE78"
    And the time is 2026-10-01T12:00:00Z
    And Ana checks out
    Then Ana has 1 membership

  Scenario Outline: A code works through its last day, local time
    When the time is <moment>
    And Ana types "TEST-CODE-56FE78"
    Then the code is <outcome>

    Examples:
      | moment               | outcome  |
      | 2026-10-25T22:59:59Z | accepted |
      | 2026-10-25T23:00:00Z | refused  |

  Scenario: A code that expires in the cart gives nothing
    When the time is 2026-10-25T22:50:00Z
    And Ana types "TEST-CODE-56FE78"
    And the time is 2026-10-25T23:00:00Z
    And Ana checks out
    Then the checkout is refused
    And Ana's cart is empty
