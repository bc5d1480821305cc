Feature: A campaign manager prepares codes for the printer

  Scenario: Creating a campaign
    When the manager creates "YOOT" / "Noël 2019" with 500 codes
    And the codes have been generated
    Then the printer's file has 500 different codes that start with "YOOT-NOEL2019-"

  Scenario: The form is submitted twice
    When the manager submits the form for 100000 codes twice
    And the codes have been generated
    Then there is one campaign
    And the printer's file has 100000 different codes that start with "YOOT-TWICE-"

  Scenario: No file before all the codes exist
    When the manager creates "YOOT" / "noel2019" with 500 codes
    Then downloading says "The codes are still being generated."

  Scenario: Codes too short to be safe
    When the manager asks for 100000 codes with a random part of 6 characters
    Then the form says "Use at least 7 characters."

  Scenario: Seeing who used a code
    When the manager creates "YOOT" / "noel2019" with 3 codes
    And the codes have been generated
    And Ana uses the first code
    Then the printer's file and the list of used codes name Ana

  Scenario: Pausing a campaign
    When the manager creates "YOOT" / "noel2019" with 3 codes
    And the codes have been generated
    And the manager chooses to pause the campaign
    And Ana types the first code
    Then the code is refused
    When the manager chooses to resume the campaign
    And Ana types the first code
    Then the code is accepted
