"""The energy system, the uncertainty sets, the planning model and DDCCG."""
