def downloads(dashboard):
    buttons = dashboard.app.get("download_button")
    return {button.proto.label: not button.proto.disabled for button in buttons}


def text(dashboard):
    return dashboard.said("markdown") + dashboard.said("caption")


def test_the_rules_and_the_methods_chosen_set_what_is_published(dashboard):
    dashboard.open("publish")
    offered = downloads(dashboard)
    assert all(offered.values())
    assert {"Report (HTML)", "Layers (GeoPackage)", "All results (CSV)"} <= set(offered)
    estimates = dashboard.session.results().estimates
    noisy = estimates["cv_percent"] > 30
    assert f"Flagged values: {noisy.sum()} of {len(estimates)}." in text(dashboard)

    dashboard.set("quality-action", "suppress")
    dashboard.set("quality-preset", "inegi")
    assert dashboard.study.quality.action == "suppress"
    study = dashboard.study
    dashboard.session.keep(study.replace(decision=study.decision.replace(method="composite")))
    dashboard.run()
    own = estimates["method"] == "composite"
    assert f"Suppressed values: {(noisy & own).sum()} of {own.sum()}." in text(dashboard)
    dashboard.set("publish-scope", "all")
    assert f"of {len(estimates)}." in text(dashboard)


def test_an_adopted_method_that_is_gone_leaves_only_candidates(dashboard):
    study = dashboard.study
    dashboard.session.keep(study.replace(decision=study.decision.replace(method="gone")))
    dashboard.open("publish")
    assert "No decision is in force" in dashboard.said("caption")
    assert "out of date" in dashboard.said("warning") and downloads(dashboard)["Report (HTML)"]
