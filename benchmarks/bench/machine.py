"""Says what the benchmark ran on."""
import platform
import re
from pathlib import Path

from cases import Results
from launch import cores


def first_match(path: str, pattern: str) -> str:
    found = re.search(pattern, Path(path).read_text()) if Path(path).exists() else None
    return found[1] if found else ""


def has_avx512() -> bool:
    return bool(first_match("/proc/cpuinfo", r" (avx512f) "))


def describe(results: Results) -> str:
    rows = [result for runs in results.values() for result in runs.values() if result.kernels]
    instructions, petsc = (rows[0].kernels, rows[0].petsc) if rows else ("unknown", "unknown")
    apart = any(len({result.measured for result in runs.values()}) > 1 for runs in results.values())
    processor = first_match("/proc/cpuinfo", r"model name\s*: (.*)") or platform.processor() or platform.machine()
    family = first_match("/proc/cpuinfo", r"cpu family\s*: (.*)")
    kernels = {"avx512": "AVX-512", "avx2": "AVX2"}.get(instructions, instructions)
    caches = [f"L{(cache / 'level').read_text().strip()} {(cache / 'size').read_text().strip()}"
              for cache in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
              if (cache / "size").exists() and "Instruction" not in (cache / "type").read_text()]
    kibibytes = first_match("/proc/meminfo", r"MemTotal:\s*(\d+)")
    huge_pages = first_match("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(\w+)\]")
    parts = [f"{cores()} cores", first_match("/proc/cpuinfo", r" (hypervisor) ") and "virtual", *caches,
             kibibytes and f"{int(kibibytes) / 2**20:.0f} GiB", huge_pages and f"huge pages {huge_pages}",
             f"{platform.system()} {platform.machine()}", f"PETSc {petsc}"]
    return (f"Measured on {processor}{family and f' (family {family})'} with the {kernels} kernels; "
            f"{', '.join(part for part in parts if part)}.\n"
            + ("Some methods were measured in a later run than their peers.\n" if apart else ""))
