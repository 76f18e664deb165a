# yaml-language-server: $schema=../schema/pipeline.schema.json
description: NOAA's North American Mesoscale observations, for humidity, good days to travel and extremes

params:
  input: { type: path, default: ../samples/weather/observations.tdv, description: "Tab-separated observations with no header, timed in milliseconds since 1970" }
  area: { default: [9q8u, 9q8v, 9q8y, 9q8z, 9q9h, 9q9j, 9q9k, 9q9m, 9q9n, 9q9p], description: Geohash prefixes for the humidity }
  destinations: { default: [dxfy, dk2y, dpxy, 9whp, 9xhv], description: Geohash prefixes to travel to }
  min_temperature: { default: 290, description: "A good day is warmer than this, in kelvin" }
  max_temperature: { default: 301, description: And cooler than this }
  max_snow_depth: { default: 0.01, description: "With less snow than this, in metres" }
  min_days: { type: int, default: 2, description: The shortest run of good days worth a trip }

stages:
  observations:
    read:
      path: $input
      header: false
      delimiter: "\t"
      types: { Timestamp: bigint, Geohash: text }
      columns:
        [Timestamp, Geohash, geopotential_height_lltw, water_equiv_of_accum_snow_depth_surface,
        drag_coefficient_surface, sensible_heat_net_flux_surface, categorical_ice_pellets_yes1_no0_surface,
        visibility_surface, number_of_soil_layers_in_root_zone_surface, categorical_freezing_rain_yes1_no0_surface,
        pressure_reduced_to_msl_msl, upward_short_wave_rad_flux_surface, relative_humidity_zerodegc_isotherm,
        categorical_snow_yes1_no0_surface, u-component_of_wind_tropopause, surface_wind_gust_surface,
        total_cloud_cover_entire_atmosphere, upward_long_wave_rad_flux_surface, land_cover_land1_sea0_surface,
        vegitation_type_as_in_sib_surface, v-component_of_wind_pblri, albedo_surface, lightning_surface,
        ice_cover_ice1_no_ice0_surface, convective_inhibition_surface, pressure_surface,
        transpiration_stress-onset_soil_moisture_surface, soil_porosity_surface, vegetation_surface,
        categorical_rain_yes1_no0_surface, downward_long_wave_rad_flux_surface,
        planetary_boundary_layer_height_surface, soil_type_as_in_zobler_surface, geopotential_height_cloud_base,
        friction_velocity_surface, maximumcomposite_radar_reflectivity_entire_atmosphere,
        plant_canopy_surface_water_surface, v-component_of_wind_maximum_wind, geopotential_height_zerodegc_isotherm,
        mean_sea_level_pressure_nam_model_reduction_msl, temperature_surface, snow_cover_surface,
        geopotential_height_surface, convective_available_potential_energy_surface, latent_heat_net_flux_surface,
        surface_roughness_surface, pressure_maximum_wind, temperature_tropopause, geopotential_height_pblri,
        pressure_tropopause, snow_depth_surface, v-component_of_wind_tropopause,
        downward_short_wave_rad_flux_surface, u-component_of_wind_maximum_wind, wilting_point_surface,
        precipitable_water_entire_atmosphere, u-component_of_wind_pblri,
        direct_evaporation_cease_soil_moisture_surface]

  monthly_humidity:
    description: The mean humidity in the area, driest month first
    sql: |
      select month(epoch_ms(Timestamp)) as month, avg(relative_humidity_zerodegc_isotherm::decimal(18, 12)) as humidity
      from observations
      where Geohash in (select Geohash from observations, unnest($area) as area(prefix) where starts_with(Geohash, prefix))
      group by all
      order by humidity, month
    show: 12
    charts:
      - { title: Relative humidity by month, type: line, x: month, y: humidity }

  travel:
    description: Runs of days that each had a mild, dry observation
    sql: |
      with good_days as (
        select distinct prefix as geohash, epoch_ms(Timestamp)::date as day
        from observations join unnest($destinations) as destinations(prefix) on starts_with(observations.Geohash, prefix)
        where temperature_surface > $min_temperature and temperature_surface < $max_temperature
          and snow_depth_surface < $max_snow_depth and categorical_rain_yes1_no0_surface = 0
      ), runs as (
        -- Along consecutive days, the date less its rank stays the same.
        select *, day - row_number() over (partition by geohash order by day)::int as run from good_days
      )
      select geohash, min(day) as first_day, max(day) as last_day, count(*) as days
      from runs
      group by geohash, run
      having days >= $min_days
      order by geohash, first_day
    charts:
      - { title: Good days in runs by destination, type: bar, x: geohash, y: days }
      - { title: When the runs start and how long they last, type: scatter, x: first_day, y: days, group: geohash }

  hottest:
    description: The highest surface temperature, in kelvin
    sql: |
      select Geohash as geohash, temperature_surface as temperature, epoch_ms(Timestamp) as time
      from observations
      order by temperature desc, time, geohash
      limit 1
    show: 1
    charts:
      - title: Surface temperature in kelvin
        type: histogram
        sql: select temperature_surface from observations
        x: temperature_surface
        rule: select temperature as hottest from hottest

  feature_stats:
    description: Statistics of all 56 features
    uses: profile
    inputs: { data: observations }
    with: { exclude: [Timestamp, Geohash] }
