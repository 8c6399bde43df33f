"""A kind of import-linter contract that lists what is allowed, not what is forbidden."""

import sys

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, fields, output


class OnlyImports(Contract):
    """`source` may import itself, the standard library and the `allowed` packages."""

    source = fields.StringField()
    allowed = fields.SetField(subfield=fields.StringField(), default=set())

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        own = {self.source} | graph.find_descendants(self.source)
        free = own | sys.stdlib_module_names | self.allowed
        breaches = [
            f"{module} imports {imported}"
            for module in sorted(own)
            for imported in sorted(graph.find_modules_directly_imported_by(module) - free)
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
