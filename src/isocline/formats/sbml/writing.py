"""A flow as SBML Level 3 Version 2: events as reactions, and other equations as rate rules."""

from collections.abc import Sequence
from typing import Any

from isocline.errors import InputError
from isocline.expressions import TIME, ZERO, Expr, names_in, substitute, value_of
from isocline.formats.outline import Written, identifiers, losses, outline
from isocline.formats.sbml.documents import libsbml
from isocline.formats.sbml.mathematics import to_tree
from isocline.notation import Script, System

_PLACE = "\0environment"


def write(system: System, script: Script, start: Sequence[Expr]) -> Written:
    if system.kind == "map":
        raise InputError("SBML describes flows, and this model is a map. Write .ode or .model.")
    reacting = {name for event in system.events for name, _ in (*event.takes, *event.makes)}
    ruled = {s.name: x for s, x in zip(system.states, system.rates, strict=True)}
    ruled = {name: rate for name, rate in ruled.items() if name not in reacting}
    definitions, rates = outline(system, [*ruled.values(), *(e.rate for e in system.events)])
    names = [*(state.name for state in system.states), *system.parameters, *definitions]
    reactions = [f"\0reaction{i + 1}" for i in range(len(system.events))]
    ids = identifiers([*names, _PLACE, *reactions])
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    model.setName(script.title)

    def make(element: Any, formula: Expr | None = None, **attributes: object) -> Any:
        for attribute, value in attributes.items():
            getattr(element, f"set{attribute}")(value)
        if formula:
            # SBML's clock always starts at 0.
            shifted = (
                substitute([formula], {TIME: TIME + system.start}) if system.start else [formula]
            )
            element.setMath(to_tree(shifted[0], ids))
        return element

    make(model.createCompartment(), Id=ids[_PLACE], Size=1.0, SpatialDimensions=3, Constant=True)
    for state, initial in zip(system.states, start, strict=True):
        common = {"Id": ids[state.name], "Name": state.label, "Constant": False}
        value = None if names_in(initial) else value_of(initial)
        if state.lower is None and state.name not in reacting:
            make(model.createParameter(), **common, **({} if value is None else {"Value": value}))
        else:
            common |= {"HasOnlySubstanceUnits": True, "BoundaryCondition": False}
            common |= {} if value is None else {"InitialAmount": value}
            make(model.createSpecies(), Compartment=ids[_PLACE], **common)
        if value is None:
            make(model.createInitialAssignment(), initial, Symbol=ids[state.name])
    for p in system.parameters.values():
        element = make(model.createParameter(), Id=ids[p.name], Name=p.label, Constant=True)
        if p.value is not None:
            element.setValue(p.value)
    for name, formula in definitions.items():
        make(model.createParameter(), Id=ids[name], Constant=False)
        make(model.createAssignmentRule(), formula, Variable=ids[name])
    for name, rate in zip(ruled, rates, strict=False):
        make(model.createRateRule(), rate, Variable=ids[name])
    for name, event, rate in zip(reactions, system.events, rates[len(ruled) :], strict=True):
        reaction = make(model.createReaction(), Id=ids[name], Reversible=False)
        sides = (event.takes, reaction.createReactant), (event.makes, reaction.createProduct)
        for side, create in sides:
            for member, count in side:
                make(create(), Species=ids[member], Stoichiometry=float(count), Constant=True)
        for other in names_in(rate):
            if model.getSpecies(ids[other]) and other not in dict((*event.takes, *event.makes)):
                make(reaction.createModifier(), Species=ids[other])
        make(reaction.createKineticLaw(), rate)
    notes = losses(
        system,
        {name: ids[name] for name in names},
        domains_of_states=any(s.upper or s.lower not in (None, ZERO) for s in system.states),
        the_time_span=system.until is not None,
        the_window=system.window,
    )
    if system.start:
        notes.append(f"SBML starts at time 0, which stands for time {float(system.start):g} here.")
    return Written(libsbml.writeSBMLToString(document), notes)
