"""Says what the benchmark ran on."""
import platform
import re
from pathlib import Path

from launch import cores


def first_match(path: str, pattern: str) -> str:
    found = re.search(pattern, Path(path).read_text()) if Path(path).exists() else None
    return found[1] if found else ""


def describe(petsc_version: str) -> str:
    processor = first_match("/proc/cpuinfo", r"model name\s*: (.*)") or platform.processor()
    vectors = first_match("/proc/cpuinfo", r" (avx512f) ") or first_match("/proc/cpuinfo", r" (avx2|sve|asimd) ")
    caches = [f"L{(cache / 'level').read_text().strip()} {(cache / 'size').read_text().strip()}"
              for cache in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
              if (cache / "size").exists() and "Instruction" not in (cache / "type").read_text()]
    kibibytes = first_match("/proc/meminfo", r"MemTotal:\s*(\d+)")
    huge_pages = first_match("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(\w+)\]")
    parts = [processor, f"{cores()} cores", vectors, *caches, kibibytes and f"{int(kibibytes) / 2**20:.0f} GiB",
             huge_pages and f"huge pages {huge_pages}", f"{platform.system()} {platform.machine()}",
             f"PETSc {petsc_version}"]
    return ", ".join(part for part in parts if part)
