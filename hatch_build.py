"""Puts the compiled translations in the wheel."""

import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileCatalogues(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.compiled = Path(tempfile.mkdtemp())
        # An editable install runs from the checkout, which compiles its own.
        if version != "editable":
            root = Path(self.root)
            compile_catalogues = runpy.run_path(str(root / "config/catalogues.py"))["compile_catalogues"]
            compile_catalogues(root / "locale", self.compiled)
            build_data["force_include"][str(self.compiled)] = "config/bundled/locale"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.compiled)
