import hashlib
import json
import os
import shutil

import pytest

from tests.cli.site import FILES, flip

pytestmark = pytest.mark.slow

ROOT_FILES = ("obj/inventory.json", "obj/inventory.json.sha512")


def md5_list(site, files, strip=""):
    lines = (f"{hashlib.md5(d).hexdigest()}  {n.removeprefix(strip)}\n" for n, d in files.items())
    (site / "list.md5").write_text("".join(lines))
    return "list.md5"


def ocfl_object(head):
    files, manifest = {"0=ocfl_object_1.1": b"ocfl_object_1.1\n"}, {}
    for number in range(1, head + 1):
        content = files[f"v{number}/content/f"] = b"version %d" % number
        manifest[hashlib.sha512(content).hexdigest()] = [f"v{number}/content/f"]
        versions = {f"v{n}": {} for n in range(1, number + 1)}
        fields = {"digestAlgorithm": "sha512", "head": f"v{number}", "versions": versions}
        inventory = json.dumps(fields | {"manifest": manifest}).encode()
        sidecar = f"{hashlib.sha512(inventory).hexdigest()} inventory.json\n".encode()
        for folder in ("", f"v{number}/"):
            files[folder + "inventory.json"] = inventory
            files[folder + "inventory.json.sha512"] = sidecar
    return {f"obj/{name}": data for name, data in files.items()}


def test_damage_older_than_auditd_is_found_and_mended(bare):
    shutil.copytree(bare / "a", bare / "b", dirs_exist_ok=True)
    flip(bare / "a/maps/north.tif")
    bare.run("init", "a", "b")
    assert "Would import" in bare.run("import", md5_list(bare, FILES), "--dry-run").out
    assert bare.json("status")["objects"] == 0
    assert bare.json("import", "list.md5")["files"]["new"] == len(FILES)
    bare.run("audit", "--all", code=3)
    bare.run("repair")
    assert bare.files("a") == FILES
    shown = bare.json("show", "maps/north.tif")
    assert set(shown["digests"]) == {"md5", "sha256"}
    assert "list.md5" in shown["imported"]["md5"]["origin"]


def test_a_list_from_another_folder_needs_its_prefix(site):
    maps = {name: data for name, data in FILES.items() if name.startswith("maps/")}
    assert "--prefix" in site.run("import", md5_list(site, maps, "maps/"), code=2).err
    site.run("import", "list.md5", "--prefix", "../maps", code=2)
    assert site.json("import", "list.md5", "--prefix", "maps")["unmatched"] == 0
    md5_list(site, {"empty": b"something", "maps/north.tif": b"other"})
    assert "maps/north.tif: " in site.run("import", "list.md5", code=3).out
    site.run("inventory", code=3)
    assert "older than auditd" in " ".join(site.run("status", code=3).out.split())


@pytest.mark.parametrize("imported", [True, False])
def test_a_new_ocfl_version_is_never_repaired_backwards(bare, imported):
    bare.put("a", ocfl_object(1))
    bare.configure('[repair]\non_change = "restore"\n[stores.a]\nurl = "a"\n[stores.b]\nurl = "b"')
    bare.run("init")
    if imported:
        bare.run("import", "a/obj")
    bare.run("run", "--once")
    shutil.copytree(bare / "a/obj", bare / "stale")
    bare.put("a", ocfl_object(2))
    if imported:  # otherwise even the times are the old ones
        for name in ROOT_FILES:
            os.utime(bare / "a" / name, (2e9, 2e9))
    bare.run("run", "--once", code=3)
    bare.run("repair", "obj", code=3)
    assert bare.files("a") == FILES | ocfl_object(2)
    assert "OCFL" in bare.run("status", code=3).out
    assert bare.json("import", "a/obj")["files"]["new_versions"] == 2
    bare.run("run", "--once")
    assert bare.files("a") == bare.files("b") == FILES | ocfl_object(2)
    assert "newest copy" in bare.run("import", "stale", "--prefix", "obj", code=2).err
