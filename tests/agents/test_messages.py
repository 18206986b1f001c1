import dataclasses
import json

import numpy as np
import pytest

from agents import messages
from tests.helpers import run


def test_a_message_cannot_be_changed():
    message = messages.Switch(np.ones(3))
    with pytest.raises(ValueError, match="read-only"):
        message.power[0] = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        message.power = np.zeros(3)


def test_the_log_holds_all_that_the_utility_knows_of_the_loads():
    result = run("six-unit-tou", {"market.pricing": "marginal"}, days=1)
    reported, before = {}, {}
    for message in result.messages.itertuples():
        if message.kind == "tariff":
            before = dict(reported)
        elif message.kind == "withdrawal":
            reported = before
        elif message.kind in ("forecast", "switch"):
            reported[message.sender] = json.loads(message.content)["power"]
    assert reported == result.loads.groupby("customer").power.apply(list).to_dict()
    assert not result.messages.content.str.contains('"L1"').any()  # no appliance is ever named
