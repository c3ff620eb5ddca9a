from sae_core.examples import load_example

TABS = {
    "factor": ("loadings", "fit", "variances", "errors", "checks"),
    "principal-component": ("components", "correlations", "checks"),
}


def test_every_view_of_an_index_downloads_and_an_unreversed_item_is_named(dashboard):
    study = load_example("index-synthetic")
    model, _scores, components = study.method
    methods = [model.replace(correlated=(("email", "news"),)), components]
    indicator = study.indicator[0].replace(reverse=())
    dashboard.session.open(study.replace(indicator=[indicator], method=methods))
    dashboard.open("diagnostics")
    for method, tabs in TABS.items():
        dashboard.set("method", method)
        assert "fall as the index rises: needs_help." in dashboard.said("markdown")
        for tab in tabs:
            app = dashboard.set("diagnostics-tab", tab)
            assert len(app.get("download_button")) >= max(len(dashboard.figures), 1)
        assert "attention: 1 of" in dashboard.said("markdown")
        assert "CV" not in dashboard.said("markdown")
