"""Arms of bars and balls, whose distances have closed forms."""

from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

BALL = '<sphere radius="0.05"/>'
CUBE = np.array(list(product((-0.5, 0.5), repeat=3)))


def link(name, shape=None, xyz="1 0 0", rpy="0 0 0"):
    inertia = '<inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/>'
    collision = (
        f'<collision><origin xyz="{xyz}" rpy="{rpy}"/><geometry>{shape}</geometry></collision>'
    )
    inertial = f'<inertial><mass value="1"/>{inertia}</inertial>'
    return f'<link name="{name}">{inertial}{collision if shape else ""}</link>'


def chain(*links, length=1, root='<link name="l0"/>'):
    """Links l1, l2 and so on, which turn about z, each at the end of the last."""
    joints = (
        f'<joint name="j{i}" type="revolute"><parent link="l{i}"/><child link="l{i + 1}"/>'
        f'<origin xyz="{length * bool(i)} 0 0"/><axis xyz="0 0 1"/>'
        '<limit lower="-3.1" upper="3.1" effort="500" velocity="50"/></joint>'
        for i in range(len(links))
    )
    return f'<robot name="r">{root}{"".join(links)}{"".join(joints)}</robot>'


def arm(urdf, position=(0, 0, 0), yaw=0.0, offset=(0,), amplitude=(0,), **more):
    """Its joints are at offset + amplitude · sin t."""
    model = {"type": "urdf", "urdf": urdf, "base": {"position": list(position), "rpy": [0, 0, yaw]}}
    output = {"offset": list(offset), "matrix": [[one, 0] for one in amplitude]}
    return {"model": model, "output": output, "proposal": {"frequency": 1, "amplitude": 1}, **more}


def pointer(shape=BALL, *where, **how):
    return arm(chain(link("l1", shape)), *where, **how)


def mesh(folder, kind="obj", scale="1 1 1", cubes=(CUBE,)):
    """A cube with sides of 1 m, or several."""
    faces = []
    for k, (cube, hull) in enumerate((cube, ConvexHull(cube)) for cube in cubes):
        for face, plane in zip(hull.simplices, hull.equations, strict=True):
            a, b, c = cube[face]
            faces.append(8 * k + face[:: 1 if np.cross(b - a, c - a) @ plane[:3] > 0 else -1])
    points = np.vstack(cubes)
    if kind == "obj":
        rows = [("v", *point) for point in points] + [("f", *(face + 1)) for face in faces]
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    else:
        numbers, indices = (" ".join(map(str, np.ravel(x))) for x in (1000 * points, faces))
        text = f"""<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="mm" meter="0.001"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="p">
<float_array id="f" count="24">{numbers}</float_array><technique_common>
<accessor source="#f" count="8" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="12"><input semantic="VERTEX" source="#v" offset="0"/><p>{indices}</p></triangles>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="s">
<node id="n"><instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""
    (path := folder / f"cubes{len(cubes)}.{kind}").write_text(text)
    return f'<mesh filename="{path}" scale="{scale}"/>'


def between(findings):
    return findings["clearance"]["between"][0]


def drifting(joint, position, speed, yaw=0.0):
    """A ball 1 m from a joint that turns about z, or slides along it once laid flat, for ever."""
    urdf = chain(link("l1", BALL)).replace("revolute", joint)
    if joint == "prismatic":
        urdf = urdf.replace('<axis xyz="0 0 1"/>', '<axis xyz="1 0 0"/>')
    block = arm(urdf, position, yaw, amplitude=[speed], S0=[[0, 1], [0, 0]], eta0=[0, 1])
    del block["proposal"]
    return {**block, "limits": {"position": {"lower": [None], "upper": [None]}}}
