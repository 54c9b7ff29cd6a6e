"""sddp.dat and estima.dat, whose lines are each a label and a value."""

import re
from collections.abc import Mapping

from hpc_sddp.importers.psr.records import Record, loose_record
from hpc_sddp.importers.psr.source import RECOPY, Source, SourceError

_VALUE = r"\s+(?P<value>\S+)"
OPTIONS = {
    "language": "IDIOMA" + _VALUE,
    "objective": "OBJETIVO" + _VALUE,
    "coupling": "OPCION" + _VALUE,
    "step": r"ETAPA\s+(?P<value>\S+)",
    "inflows": "CAUDALES" + _VALUE,
    "maintenance": r"USA CRON\. MANTENIMIENTO" + _VALUE,
    "dynamic": "TIPO DE CONFIGURACION" + _VALUE,
    "network": "REPRESENTACION DE LA RED" + _VALUE,
    "losses": "PERDAS TRANSMISION" + _VALUE,
    "finite": "HORIZONTE" + _VALUE,
    "chosen_series": "SERIES A SIMULAR" + _VALUE,
    "season": "MES/SEMANA INICIAL" + _VALUE,
    "year": "ANO INICIAL" + _VALUE,
    "stages": "NUMERO DE ETAPAS" + _VALUE,
    "inflow_season": r"MES +COND\. INIC\. HIDRO" + _VALUE,
    "inflow_year": r"ANO +COND\. INIC\. HIDRO" + _VALUE,
    "systems": "NUMERO DE SISTEMAS" + _VALUE,
    "series": "NUMERO DE SERIES" + _VALUE,
    "openings": "NUMERO DE DISCRETIZ" + _VALUE,
    "blocks": "NUMERO DE BLOQUES DEMANDA" + _VALUE + r"( +(?P<varying>\d))?",
    "extra_years": "NUMERO DE ANOS ADICIONAL" + _VALUE + "(?P<flags>.*)",
    "iterations": "NUMERO MAXIMO ITERACIONES" + _VALUE,
    "convergence": "CRITERIO CONVERGENCIA" + _VALUE,
    "reports": "NIVEL INFORMES" + _VALUE,
    "discount_rate": "TASA DE DESCUENTO" + _VALUE,
    "penalties": r"PEN\. DEFL\. MINIMA" + _VALUE + r"(.*vert\s+(?P<spill>[^\sk]+))?",
    "final_cuts": "Lee funcion costo futuro" + _VALUE,
}
ESTIMATION = {
    "order": r"Maximum Order.*:\s*(?P<value>\S*)",
    "outliers": r"Outlier Filter\s*(?P<value>\S*)",
    "first_year": r"Min\. ?Year.*:\s*(?P<value>\S*)",
    "last_year": r"Max\. ?Year.*:\s*(?P<value>\S*)",
}


class Options:
    def __init__(self, source: Source, file: str, patterns: Mapping[str, str]) -> None:
        self.file, self.lines, self._patterns = file, source.lines(file), patterns
        self.found: dict[str, Record] = {}
        for number, line in enumerate(self.lines, 1):
            for key, pattern in patterns.items():
                if key not in self.found and (match := re.match(pattern, line)):
                    self.found[key] = loose_record(file, number, match.groupdict())

    def __getitem__(self, key: str) -> Record:
        if key not in self.found:
            label = re.sub(r"\\|(?<= )\+", "", re.split(r"\\s|\.\*", self._patterns[key])[0])
            raise SourceError(self.file, len(self.lines), f"the file ends with no line for {label}", RECOPY)
        return self.found[key]

    def integer(self, key: str, absent: int | None = None) -> int:
        return absent if absent is not None and key not in self.found else self[key].integer("value", absent)

    def within(self, key: str, least: int, most: int) -> int:
        if not least <= (value := self.integer(key)) <= most:
            raise self[key].error(f"{value} cannot be imported here", f"Give a value from {least} to {most}.")
        return value


class Control(Options):
    """sddp.dat, which also has sections under lines of dashes."""

    def __init__(self, source: Source) -> None:
        if (file := source.find("sddp.dat")) is None:
            raise SourceError(str(source.folder), None, "there is no sddp.dat", "Give the folder of a PSR SDDP case.")
        super().__init__(source, file, OPTIONS)
        self._sections: dict[str, list[tuple[int, str]]] = {}
        lines = self._sections.setdefault("", [])
        for number, line in enumerate(self.lines, 1):
            if line.startswith("-----"):
                lines = self._sections.setdefault(line.strip("- ").lower(), [])
            elif line.strip():
                lines.append((number, line))
            if line.lower().startswith("$version"):
                raise SourceError(file, number, "this version is unknown", "Save the case in an earlier format.")
        if "eof" not in self._sections:
            last = max(len(self.lines) - (not self.lines[-1]), 1)
            raise SourceError(file, last, "the file is truncated before its EOF line", RECOPY)

    def section(self, name: str) -> list[tuple[int, str]]:
        """Its lines, with their numbers."""
        return self._sections.get(name, [])

    def keywords(self) -> dict[str, Record]:
        pairs = ((number, *line.strip().rpartition(" ")[::2]) for number, line in self.section("keywords"))
        return {key.strip(): loose_record(self.file, number, {"value": value}) for number, key, value in pairs}

    def unknown_lines(self) -> list[str]:
        known = {record.line for record in self.found.values()}
        return [" ".join(line.split()) for number, line in self.section("") if number > 1 and number not in known]
