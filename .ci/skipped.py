"""Print the ID of each test that was skipped, given pytest's JUnit file."""

import sys
from xml.etree import ElementTree

for case in ElementTree.parse(sys.argv[1]).iterfind(".//testcase[skipped]"):
    module, name = case.attrib["classname"], case.attrib["name"]
    is_whole_file = not module
    file = (name if is_whole_file else module).replace(".", "/") + ".py"
    print(file if is_whole_file else f"{file}::{name}")
