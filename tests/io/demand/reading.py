"""What an import gave, in forms that are easy to compare."""


def pairs(scenario):
    return scenario.demand.groupby(["origin", "destination"])["passengers"].sum().to_dict()


def spans(scenario):
    return scenario.demand[["desired_arrival", "desired_until", "passengers"]].to_numpy().tolist()


def warned(scenario):
    return " ".join(scenario.report["demand"]["warnings"])
