"""The traces that the OpenTelemetry SDK recorded, audited with no mapping."""

import auditor
from tests.support.paths import SAMPLES

SAMPLE = SAMPLES / "traces"


def test_the_good_run_conforms():
    result = auditor.audit(SAMPLE / "protocol.scr", SAMPLE / "good")
    assert list(result.sessions["verdict"]) == ["conforming"] * 4


def test_the_shop_is_blamed_for_shipping_an_unpaid_order():
    findings = auditor.audit(SAMPLE / "protocol.scr", SAMPLE / "broken").findings
    assert findings[["kind", "blamed", "label"]].values.tolist() == [["wrong-peer", "shop", "send shipments"]]
