"""What a net can and cannot do, leaving time aside. `check.check_net` gathers the findings."""
