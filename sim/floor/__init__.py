"""The shop floor: a SimPy clock that fires the line's net, part by part."""
