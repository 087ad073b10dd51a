"""The outcomes as JUnit XML: a suite for each scenario, and a case for each check."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hems_sim.bench.play import Outcome

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(outcomes: Sequence[Outcome]) -> str:
    root = Element("testsuites", name="hems bench")
    for outcome in outcomes:
        failed = sum(map(bool, outcome.checks.values()))
        counts = {"tests": str(len(outcome.checks)), "failures": str(failed), "time": f"{outcome.real_s:.1f}"}
        suite = SubElement(root, "testsuite", counts, name=outcome.name)
        for name, failures in outcome.checks.items():
            case = SubElement(suite, "testcase", classname=outcome.name, name=name)
            if failures:
                SubElement(case, "failure", message=failures[0]).text = "\n".join(failures)
    indent(root)
    return _NOT_XML.sub("?", tostring(root, encoding="unicode")) + "\n"
